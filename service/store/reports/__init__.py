"""What the terminal and the web pages show. It is read from the public views, so it agrees with any BI tool."""
