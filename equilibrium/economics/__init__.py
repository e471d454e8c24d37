"""Finance, risk, contracts, welfare and the certificate."""
