"""Reads the web pages as a person would."""

import html
import json
import re


def words(markup):
    """The text that a reader sees, with its white space collapsed."""
    shown = re.sub(r"<script.*?</script>|<[^>]+>", " ", markup, flags=re.DOTALL)
    return html.unescape(re.sub(r"\s+", " ", shown))


def links(response):
    """The overview's series, in order, with their addresses."""
    found = re.findall(
        r'<th scope="row">\s*<a href="([^"]+)" title="[^"]+">([^<]+)</a>', response.text
    )
    return {html.unescape(name): html.unescape(address) for address, name in found}


def charts_of(response):
    found = re.findall(r'<script type="application/json">(.*?)</script>', response.text)
    return [json.loads(chart) for chart in found]
