"""The drill: break each thing of a site in turn, and see whether its siren still sounds."""
