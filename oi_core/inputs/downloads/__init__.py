"""Downloads of observations and terrain: from a URL pattern, or from providers that are known."""
