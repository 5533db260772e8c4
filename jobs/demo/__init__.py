"""The demo and its bundled prices."""
