"""What Lightloop's gRPC servers and their clients share."""
