"""Ways of cycling. Each says where the first guess and the error statistics come from."""
