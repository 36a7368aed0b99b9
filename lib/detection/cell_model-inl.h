// SPDX-License-Identifier: GPL-3.0-or-later
// The linear model of a vector of cells. Compiled once for each vector target.
#if defined(MIMO_CELL_MODEL_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef MIMO_CELL_MODEL_INL
#undef MIMO_CELL_MODEL_INL
#else
#define MIMO_CELL_MODEL_INL
#endif

#include "detection/cell_search.h"
#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::cells::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

HWY_INLINE cvec conjugate(const cvec& value)
{
    return {value.re, hn::Neg(value.im)};
}

//! The linear MMSE estimate of the symbols, and its error covariance P = (I + H^H H / noise)^-1.
//! `Streams` is their number and `Rx` that of the antennas, or zero if that is known only at run
//! time.
template <int Streams, int Rx = 0>
struct cell_model {
    static constexpr int room = Streams > 0 ? Streams : max_antennas;
    //! Floats cannot invert the model at an SNR above this.
    static constexpr float highest_snr = 1e5F;

    //! Without `mmse` it assumes the highest SNR, which forces the other streams to zero.
    HWY_INLINE cell_model(const cell_input& input, std::size_t at, bool mmse)
    {
        const int streams = Streams > 0 ? Streams : input.streams;
        const int rx = Rx > 0 ? Rx : input.rx;
        cvec matched[room];
        vec power = splat(1e-30F);
        for (int i = 0; i < streams; ++i) {
            cvec sum = complex_zero();
            for (int r = 0; r < rx; ++r) {
                sum = add_conjugate_product(
                    sum, load(input.received, r, at), load(input.channel, r * streams + i, at));
            }
            matched[i] = sum;
            for (int j = 0; j <= i; ++j) {
                sum = complex_zero();
                for (int r = 0; r < rx; ++r) {
                    sum = add_conjugate_product(sum,
                                                load(input.channel, r * streams + j, at),
                                                load(input.channel, r * streams + i, at));
                }
                error[i][j] = sum;
            }
            power += error[i][i].re;
        }
        const vec precision = load(input.precision + at);
        const vec limit = splat(highest_snr) / power;
        const vec assumed = mmse ? hn::Min(precision, limit) : limit;
        scale = hn::Min(precision / hn::Max(assumed, splat(1e-30F)), splat(1e20F));
        for (int i = 0; i < streams; ++i) {
            for (int j = 0; j < i; ++j) {
                error[i][j] = error[i][j] * assumed;
                error[j][i] = conjugate(error[i][j]);
            }
            error[i][i] = {hn::MulAdd(error[i][i].re, assumed, splat(1.0F)), splat(0.0F)};
        }
        invert(streams);
        for (int i = 0; i < streams; ++i) {
            cvec sum = complex_zero();
            for (int j = 0; j < streams; ++j) {
                sum = add_product(sum, error[i][j], matched[j]);
            }
            sum = sum * assumed;
            // No symbol lies this far out, and the searches' squares must not overflow.
            estimate[i] = keep_if(norm(sum) < splat(1e12F), sum);
        }
    }

    //! The sweep operator keeps the matrix Hermitian, and ends with minus its inverse.
    HWY_INLINE void invert(int streams)
    {
        for (int k = 0; k < streams; ++k) {
            const vec inverse = splat(1.0F) / error[k][k].re;
            for (int i = 0; i < streams; ++i) {
                const cvec factor = error[i][k] * inverse;
                for (int j = 0; j <= i && i != k; ++j) {
                    if (j != k) {
                        error[i][j] = error[i][j] - product(factor, error[k][j]);
                        error[j][i] = conjugate(error[i][j]);
                    }
                }
            }
            for (int i = 0; i < streams; ++i) {
                error[i][k] = error[i][k] * inverse;
                error[k][i] = conjugate(error[i][k]);
            }
            error[k][k] = {hn::Neg(inverse), splat(0.0F)};
        }
        for (int i = 0; i < streams; ++i) {
            for (int j = 0; j < streams; ++j) {
                error[i][j] = error[i][j] * splat(-1.0F);
            }
        }
    }

    cvec estimate[room];
    cvec error[room][room];
    vec scale; //!< the true precision over the one that was assumed
};

} // namespace gr::mimo::cells::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
