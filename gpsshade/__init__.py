"""Where and when buildings, trees and mountains hide navigation satellites."""

__version__ = "0.1.0"
