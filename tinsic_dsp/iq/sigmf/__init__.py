"""SigMF: its metadata, pairs and archives."""
