"""Wavelet filters, padding and transforms."""
