"""Every analysis through every interface, beside the plain call and the peers."""
