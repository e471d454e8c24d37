"""The first stage: payouts, risk, pricing regimes, welfare and the certificate.

Many arrays here are jets: their last axis holds a value, and then any first-order changes in it.
`newton` has the changes that `Dispatch` lists, and every other caller has none.
"""
