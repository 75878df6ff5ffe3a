"""A power law plus measurement noise, fitted exactly to samples on their own uneven times."""
