"""Multi-index Monte Carlo as an ask/tell controller."""
