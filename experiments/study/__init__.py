"""From a composed config to a checked, frozen Study, with the keys of its fits."""
