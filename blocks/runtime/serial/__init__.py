"""The wire format, which sockets and tap files share."""
