"""Pictures of any kind: a pretrained network describes them, and the core groups them."""
