"""Reaching other servers: secrets, proxies, certificates, pacing and downloads."""
