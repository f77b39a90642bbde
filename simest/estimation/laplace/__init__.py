"""Random effects, integrated out of the likelihood by the Laplace approximation (Skaug and Fournier 2006).

    marginal(θ) = J(θ, û) + ½ ln det H − ½ n ln 2π

J is the objective with the n random effects u in it, û is its minimum for given parameters θ, and H is its Hessian in u
there. The random effects are called states for short, and the search for û is the inner search.
"""
