// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/blind/parity_labels.h"

#include "support/vector_maths.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::mimo::blind {
namespace {

//! Scores every labelling of one block by the sum of its soft parity checks.
class labelling_search
{
public:
    labelling_search(planar factors, int tx, int turns)
        : d_factors(std::move(factors)),
          d_tx(tx),
          d_turns(turns)
    {
        d_products.reset(tx, d_factors.length());
        std::fill_n(d_products.row(0), d_factors.length(), 1.0F);
        visit(0, 0);
    }

    scratch<labelling> best(std::size_t count)
    {
        const auto end =
            d_scored.begin() + static_cast<std::ptrdiff_t>(std::min(count, d_scored.size()));
        std::partial_sort(d_scored.begin(), end, d_scored.end(), [](const auto& a, const auto& b) {
            return a.first > b.first;
        });
        scratch<labelling> labels;
        std::transform(d_scored.begin(), end, std::back_inserter(labels), [](const auto& each) {
            return each.second;
        });
        return labels;
    }

private:
    void visit(int stream, unsigned taken)
    {
        const float* so_far = d_products.row(stream);
        for (int guess = 0; guess < d_tx * d_turns; ++guess) {
            const unsigned column = 1U << static_cast<unsigned>(guess / d_turns);
            if (taken & column) {
                continue;
            }
            d_labels[stream] = {guess / d_turns, guess % d_turns * (4 / d_turns)};
            const float* own = d_factors.row(stream * d_tx * d_turns + guess);
            if (stream + 1 < d_tx) {
                std::transform(so_far,
                               so_far + d_factors.stride(),
                               own,
                               d_products.row(stream + 1),
                               std::multiplies<>());
                visit(stream + 1, taken | column);
            } else {
                d_scored.emplace_back(dot({so_far, d_factors.stride()}, {own, d_factors.stride()}),
                                      d_labels);
            }
        }
    }

    planar d_factors;
    planar d_products;
    int d_tx;
    int d_turns;
    labelling d_labels{};
    scratch<std::pair<float, labelling>> d_scored;
};

class label_beliefs
{
public:
    label_beliefs(const codeword_map& map, int tx, const scratch<planar>& llrs)
        : d_map(map),
          d_tx(tx),
          d_turns(2 * map.points().axes()),
          d_guesses(static_cast<std::size_t>(tx) * d_turns),
          d_streams(llrs.size() * tx),
          d_llrs(map.places().size() * d_guesses),
          d_soft(map.places().size() * d_guesses),
          d_stream_of(map.places().size()),
          d_expected(map.places().size()),
          d_scores(d_streams * d_guesses)
    {
        for (std::size_t i = 0; i < map.places().size(); ++i) {
            tabulate(i, llrs[map.places()[i].block]);
        }
        std::transform(d_llrs.begin(), d_llrs.end(), d_soft.begin(), [](float llr) {
            // Close to -tanh(llr / 2), the mean of (-1)^bit, but never certain.
            const float half = bounded_llr(llr, 6) / 2;
            return -0.95F * half * (27 + half * half) / (27 + 9 * half * half);
        });
    }

    //! Scores every guess of every stream, and renews the beliefs.
    void iterate()
    {
        std::fill(d_scores.begin(), d_scores.end(), 0.0F);
        for (std::size_t first = 0; first + codeword_map::parity_taps.back() < d_expected.size();
             first += 2) {
            score_check(first);
        }
        scratch<float> beliefs = this->beliefs();
        for (std::size_t i = 0; i < d_expected.size(); ++i) {
            const float* belief = &beliefs[d_stream_of[i] * d_guesses];
            d_expected[i] =
                std::inner_product(belief, belief + d_guesses, &d_soft[i * d_guesses], 0.0F);
        }
    }

    scratch<labelling> decide() const
    {
        scratch<labelling> labels;
        for (std::size_t stream = 0; stream < d_streams; stream += d_tx) {
            labels.push_back(assign_streams(
                span<const float>(d_scores).subspan(stream * d_guesses, d_tx * d_guesses),
                d_tx,
                d_turns));
        }
        return labels;
    }

    //! Replaces the labelling of one block with the best of all.
    void search(std::size_t block, bcjr_decoder& decoder, scratch<labelling>& labels) const
    {
        const auto kept = static_cast<std::size_t>(48) / (labels.size() * labels.size()) + 1;
        labelling_search all(check_factors(block), d_tx, d_turns);
        labelling best = labels[block];
        float highest = codeword_score(labels, decoder);
        for (const labelling& candidate : all.best(kept)) {
            labels[block] = candidate;
            if (const float score = codeword_score(labels, decoder); score > highest) {
                highest = score;
                best = candidate;
            }
        }
        labels[block] = best;
    }

private:
    //! [stream, guess] by check: each stream's share in the soft value of each parity check.
    planar check_factors(std::size_t block) const
    {
        planar factors;
        factors.reset(d_tx * d_guesses,
                      (d_expected.size() - codeword_map::parity_taps.back() + 1) / 2);
        for (std::size_t row = 0; row < factors.rows(); ++row) {
            std::fill_n(factors.row(row), factors.length(), 1.0F);
        }
        for (std::size_t check = 0; check < factors.length(); ++check) {
            for (const int tap : codeword_map::parity_taps) {
                const std::size_t bit = 2 * check + tap;
                const bool inside = d_stream_of[bit] / d_tx == block;
                for (std::size_t guess = 0; guess < d_guesses; ++guess) {
                    factors.row(d_stream_of[bit] % d_tx * d_guesses + guess)[check] *=
                        inside ? d_soft[bit * d_guesses + guess] : d_expected[bit];
                }
            }
        }
        return factors;
    }

    //! How well the nearest codeword agrees with the LLRs under these labels.
    float codeword_score(const scratch<labelling>& labels, bcjr_decoder& decoder) const
    {
        scratch<float> coded(d_map.coded_bits());
        scratch<std::size_t> guesses;
        for (std::size_t stream = 0; stream < d_streams; ++stream) {
            const stream_label& label = labels[stream / d_tx][stream % d_tx];
            guesses.push_back(label.column * d_turns + label.quarter_turns * d_turns / 4);
        }
        for (std::size_t i = 0; i < coded.size(); ++i) {
            coded[i] = bounded_llr(d_llrs[i * d_guesses + guesses[d_stream_of[i]]], 10);
        }
        scratch<float> extrinsic(coded.size());
        scratch<float> bits(d_map.input_bits());
        decoder.decode(coded, extrinsic, bits);
        float score = 0;
        for (std::size_t i = 0; i < coded.size(); ++i) {
            score += std::copysign(1.0F, coded[i] + extrinsic[i]) * coded[i];
        }
        return score;
    }

    //! The LLR of one coded bit under each guess.
    void tabulate(std::size_t index, const planar& llrs)
    {
        const codeword_map::place& at = d_map.places()[index];
        const int bits = d_map.points().bits();
        const int axis_bits = bits / d_map.points().axes();
        const int axis = at.row % bits / axis_bits;
        const int depth = at.row % axis_bits;
        const std::size_t time = at.offset - at.row * llrs.stride();
        d_stream_of[index] = at.block * d_tx + at.row / bits;
        for (int turn = 0; turn < d_turns; ++turn) {
            // A quarter turn takes (I, Q) to (-Q, I), and negating a level flips its first bit.
            const int quarters = turn * (4 / d_turns);
            const bool negated = depth == 0 && (quarters == 2 || quarters == (axis == 0 ? 1 : 3));
            const int row = (axis ^ (quarters % 2)) * axis_bits + depth;
            const auto sign = static_cast<float>(negated ? -at.sign : at.sign);
            for (int column = 0; column < d_tx; ++column) {
                d_llrs[index * d_guesses + column * d_turns + turn] =
                    sign * llrs.row(column * bits + row)[time];
            }
        }
    }

    void score_check(std::size_t first)
    {
        const auto& taps = codeword_map::parity_taps;
        for (const auto* lead = taps.begin(); lead != taps.end(); ++lead) {
            const std::size_t stream = d_stream_of[first + *lead];
            const auto own = [&](int tap) { return d_stream_of[first + tap] == stream; };
            float others = std::any_of(taps.begin(), lead, own) ? 0.0F : 1.0F;
            for (const int tap : taps) {
                others *= own(tap) ? 1.0F : d_expected[first + tap];
            }
            if (std::abs(others) < 0.01F) {
                continue;
            }
            std::array<float, 4 * max_antennas> product;
            product.fill(others);
            for (const int tap : taps) {
                for (std::size_t guess = 0; own(tap) && guess < d_guesses; ++guess) {
                    product[guess] *= d_soft[(first + tap) * d_guesses + guess];
                }
            }
            for (std::size_t guess = 0; guess < d_guesses; ++guess) {
                // The start of the series for log(1 + p).
                const float p = product[guess];
                d_scores[stream * d_guesses + guess] += p * (1 - p * (0.5F - p / 3));
            }
        }
    }

    //! [stream, guess]. A column carries one stream, so rows and columns are normalised in turn.
    scratch<float> beliefs() const
    {
        scratch<float> beliefs(d_scores.size());
        for (std::size_t first = 0; first < beliefs.size(); first += d_guesses) {
            const float best = *std::max_element(&d_scores[first], &d_scores[first] + d_guesses);
            for (std::size_t i = first; i < first + d_guesses; ++i) {
                beliefs[i] = std::exp(std::max(d_scores[i] - best, -20.0F));
            }
        }
        for (int pass = 0; pass < 9; ++pass) {
            const auto group = [&](std::size_t i) {
                const std::size_t stream = i / d_guesses;
                return pass % 2 == 0 ? stream : stream - stream % d_tx + i % d_guesses / d_turns;
            };
            scratch<float> totals(d_streams);
            for (std::size_t i = 0; i < beliefs.size(); ++i) {
                totals[group(i)] += beliefs[i];
            }
            for (std::size_t i = 0; i < beliefs.size(); ++i) {
                beliefs[i] /= totals[group(i)];
            }
        }
        return beliefs;
    }

    const codeword_map& d_map;
    int d_tx;
    int d_turns;
    std::size_t d_guesses;
    std::size_t d_streams;
    scratch<float> d_llrs; // [coded bit, guess]
    scratch<float> d_soft; // [coded bit, guess]
    scratch<std::size_t> d_stream_of;
    scratch<float> d_expected; // [coded bit]
    scratch<float> d_scores;   // [stream, guess]
};

} // namespace

scratch<labelling>
label_by_parity(const codeword_map& map, int tx, const scratch<planar>& llrs, bcjr_decoder* decoder)
{
    constexpr int rounds = 5;
    constexpr int most_searched_streams = 4; // a block has tx! turns^tx labellings
    label_beliefs beliefs(map, tx, llrs);
    for (int round = 0; round < rounds; ++round) {
        beliefs.iterate();
    }
    scratch<labelling> labels = beliefs.decide();
    for (std::size_t block = 0; decoder && tx <= most_searched_streams && block < labels.size();
         ++block) {
        beliefs.search(block, *decoder, labels);
    }
    return labels;
}

} // namespace gr::mimo::blind
