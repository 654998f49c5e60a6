"""Other synthesis tools, as the benchmark runs them. See README.md."""
