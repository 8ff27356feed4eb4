"""What a radio profile comes to: its physics, its layers and rates, and the gains between nodes."""
