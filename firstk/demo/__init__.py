"""The demo: a sender, an emulated link and a server in one process, with a page to steer the link from."""
