"""Wavelet filters, padding and transforms, and the estimates made from them."""
