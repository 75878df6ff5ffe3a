"""How ln σ(n) scatters when the data are one Gaussian power law.

The model is fractional Gaussian noise, continued past H = 1: a profile that is self-similar in
continuous time with the exponent α, and read at whole steps. Its moments are tabulated over α, at
a cost that depends neither on the length of the record nor on the number of scales.

σ²(n) is a quadratic form in the profile. With S(f) the profile's spectrum and G_n(f) the power gain
of the detrending at scale n, an endless record of which N samples are averaged has

    E σ²(n) = ∫ G_n S df        cov(σ²(n), σ²(m)) = (2 / N) ∫ G_n G_m S² df

over -1/2 < f < 1/2. The first is the frequency response of Carbone and Kiyono, Phys. Rev. E 93,
063309 (2016); the second holds for any Gaussian process, by Isserlis's theorem.

- `spectra` has S and G, and `windows` corrects 1/N for the ends of a finite record.
- `curve` turns these moments into those of ln σ, and `short_memory` does so for AR(1) noise.
- `tables` keeps what a fit needs of them, and `estimates` looks each cell up.
"""
