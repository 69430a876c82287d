"""Boolean dynamical systems x(t + 1) = F(x(t)): the paper's section III."""
