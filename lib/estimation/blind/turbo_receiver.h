// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/blind/channel_search.h"
#include "estimation/blind/codeword_decoder.h"
#include "estimation/blind/given_channel.h"

#include <deque>

namespace gr::mimo::blind {

//! The blind receiver of one codeword: cheap attempts first, and a search only if they fail.
//!
//! To the loop it is both estimator and detector, since EM's E-step is the detector's search.
class turbo_receiver : private estimator, private symbol_detector
{
public:
    turbo_receiver(codec_config config, const codeword_map& map);

    const decoded& decode(span<const gr_complex> received, int rx, const decode_hints& hints);

private:
    struct block {
        block(const constellation& points, const codec_config& config)
            : estimator(points, config.tx, config.marker),
              search(estimator, points, config.tx, config.marker)
        {
        }

        block_estimator estimator;
        channel_search search;
        channel_fit fit;
        double tried = 0;            //!< the highest likelihood of any fit that the decoder has had
        std::optional<double> noise; //!< if it is known, on the estimator's scale
    };

    std::optional<schedule> prepare(attempt kind, int trial, const schedule& usual) override;
    void estimate(beliefs& state) override;
    bool takes_symbols() const override;
    void detect(beliefs& state) override;
    void expect(beliefs& state) override;

    bool published() const { return d_config.method == "published" && !d_given; }
    small_matrix hinted(span<const gr_complex> channels, std::size_t index) const;
    void start();
    //! False if there is no guess, or too much noise to decode by one.
    bool start_from_guess();
    bool hopeless() const;
    //! False if the search has had all its rounds.
    bool search(int round);
    void look_further(int round);
    void take_fits(bool labelled);
    void label_fits();
    void start_published();
    //! Detects a block with the channel of each of its symbols.
    void detect_each(std::size_t index, const planar* priors, planar& llrs);
    int width_for(const block& own) const;
    //! Without `fitted`, the fits are mere guesses.
    void conclude(bool ok, bool fitted);

    codec_config d_config;
    const codeword_map& d_map;
    codeword_decoder d_decoder;
    std::deque<block> d_blocks;

    int d_rx = 0;
    decode_hints d_hints;
    unknowns d_free;
    std::optional<given_channel> d_given;
    bool d_thorough = false;
    beliefs d_state;
    decoded d_result;
};

} // namespace gr::mimo::blind
