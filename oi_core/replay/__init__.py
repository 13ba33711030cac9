"""The replay of 12 May 1983 (TR-46 section 9), on a synthetic reconstruction of its reports."""
