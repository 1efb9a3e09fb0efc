"""ITU-R P.1812-8: path-specific basic transmission loss from 30 MHz to 6 GHz."""

from covmap._propagation.p1812.profile import flat_loss_db

__all__ = ["flat_loss_db"]
