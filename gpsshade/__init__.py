"""Where and when buildings, trees and mountains hide navigation satellites."""
