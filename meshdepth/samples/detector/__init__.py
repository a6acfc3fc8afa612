"""What `EikonalDepth` fits: a model in free space, or on a domain."""
