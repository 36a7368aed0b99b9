// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/constellation.h>
#include <gnuradio/digital/ofdm_equalizer_base.h>
#include <gnuradio/mimo/hbkf/tracker.h>

namespace gr::mimo::hbkf {

//! The tracker as an equaliser for digital::ofdm_frame_equalizer_vcvc, on ofdm_tx's own waveform.
//!
//! It takes the arguments of ofdm_equalizer_simpledfe, and like it writes decided symbols unless
//! asked for soft ones. Pilots and soft decisions train the tracker, a few symbols at a time, and
//! each symbol is then equalised with an estimate that has seen the symbols after it too.
class MIMO_API ofdm_equalizer : public digital::ofdm_equalizer_1d_pilots
{
public:
    ofdm_equalizer(int fft_len,
                   digital::constellation_sptr points,
                   const std::vector<std::vector<int>>& occupied_carriers,
                   const std::vector<std::vector<int>>& pilot_carriers,
                   const std::vector<std::vector<gr_complex>>& pilot_symbols,
                   int symbols_skipped,
                   int cyclic_prefix,
                   bool input_is_shifted,
                   bool soft_output);

    void reset() override;
    void equalize(gr_complex* frame,
                  int n_sym,
                  const std::vector<gr_complex>& initial_taps,
                  const std::vector<tag_t>& tags) override;

private:
    tracker_config choose_taps(int cyclic_prefix, bool input_is_shifted);
    const gr_complex* pilot(int symbol, int position) const;
    double guess_noise(const gr_complex* frame) const;
    //! Removes the symbol's common phase, and adds it to `seen`.
    void absorb(gr_complex* values, int symbol, bool last, double noise, observation& seen);
    void decide(gr_complex* values, int symbol, const std::vector<gr_complex>& channel) const;

    digital::constellation_sptr d_constellation;
    std::vector<gr_complex> d_points;
    bool d_soft_output;
    std::size_t d_first_symbol;
    std::size_t d_next_symbol;
    std::vector<std::vector<gr_complex>> d_pilot_values;
    std::vector<std::vector<int>> d_pilot_ranks; //!< [set][position]: which value, or -1
    std::vector<int> d_positions;                //!< in a symbol, of each of the tracker's carriers
    tracker d_tracker;
    observation d_seen;
    double d_phase = 0;
    double d_phase_step = 0;
};

} // namespace gr::mimo::hbkf
