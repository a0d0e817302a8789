"""The equations of the assessment models, and their configuration."""
