"""The engines that step a network, round by round."""
