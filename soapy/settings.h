// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/channel/emulator.h>

#include <SoapySDR/Types.hpp>

namespace gr::mimo::virtual_radio {

//! The device arguments. docs/virtual-radio.md lists them.
class settings
{
public:
    //! Throws std::invalid_argument, which names the argument that is unknown or out of range.
    explicit settings(const SoapySDR::Kwargs& arguments);

    //! The channel from `tx` antennas to the first `rx` of this radio, at a sample rate.
    channel::emulator_config channel(int tx, int rx, double rate) const;

    std::string air = "default";
    int channels = 4;
    double tx_buffer = 0.1; //!< seconds
    double rx_buffer = 0.5; //!< seconds
    bool has_reference = true;
    bool has_pps = true;
    bool through_uhd = false;
    double master_clock_rate = 200e6;

private:
    void read_radio(class argument_reader& given);
    void read_channel(class argument_reader& given);
    void read_paths(class argument_reader& given);

    channel::emulator_config d_channel; //!< with the delays that were given in samples
    std::vector<double> d_seconds;      //!< [path]: the delays of a named profile
    double d_tx_correlation = 0;
    double d_rx_correlation = 0;
};

} // namespace gr::mimo::virtual_radio
