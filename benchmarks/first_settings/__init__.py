"""The settings that a search without a space tries first."""
