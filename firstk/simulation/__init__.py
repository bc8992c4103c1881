"""The real sender and receiver cores over an emulated link, on a virtual clock. Seeded, and fast."""
