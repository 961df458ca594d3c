"""Speed and memory against peers. Run `make bench` while nothing else is running."""
