"""Statistics of results and of users' own data. Training and replay need none of them."""
