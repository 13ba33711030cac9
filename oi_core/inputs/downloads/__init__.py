"""Downloads of observations: from a URL pattern, or from providers that are known."""
