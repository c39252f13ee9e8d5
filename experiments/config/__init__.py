"""From YAML files and overrides to one composed config."""
