"""The report's figures. Each function takes the findings, and yields the plates that they allow."""
