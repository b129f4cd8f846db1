"""Load rating by LRFR, as in AASHTO's Manual for Bridge Evaluation.

    RF = (phi_c phi_s phi R_n - gamma_DC DC - gamma_DW DW - P) / (gamma_LL (LL + IM))

`loads` holds the trucks, `envelope` moves them along an influence line, and `lanes` across the deck.
`equation` turns their effect into a factor and a posting. A test counts once: either `diagnostic` multiplies
the stated rating by K, or the updated model gives the effects. `rate` is the whole job.
"""
