"""The SMHI scheme of KNMI TR-30: one variable after the other, gridpoint by gridpoint."""
