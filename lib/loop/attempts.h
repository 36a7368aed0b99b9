// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/attempt.h>

#include <array>

//! \file
//! All that a receiver tries on a frame. It goes down this list until the checksum holds.

namespace gr::mimo {

enum class attempt_scope : std::uint8_t {
    codeword, //!< decode_codeword() makes it, with a link's estimator, detector and decoder
    frame,    //!< frame_job makes it: it decodes the frame again, each codeword as before
};

struct attempt_entry {
    attempt kind;
    const char* name;
    attempt_scope scope;
};

constexpr std::array<attempt_entry, 7> attempts{{
    // One detection and decoding, on the channel that was predicted or tracked without the code.
    {attempt::first_pass, "first_pass", attempt_scope::codeword},
    // Further rounds, in which the decoder's symbols train the phase, the noise and the channel.
    {attempt::iterated, "iterated", attempt_scope::codeword},
    // The same from other starting points, as many as the estimator has.
    {attempt::searched, "searched", attempt_scope::codeword},
    // Each antenna's gain is free in each symbol, and is sought before that symbol is detected.
    {attempt::steadied, "steadied", attempt_scope::frame},
    // A square constellation hides quarter turns. So a step of the gain is tried with the other
    // three.
    {attempt::turned, "turned", attempt_scope::frame},
    // Each antenna is left out in turn, since one may carry what no model of noise describes.
    {attempt::fewer_antennas, "fewer_antennas", attempt_scope::frame},
    // The excision works on long stretches, so an interferer just before a frame costs it that band
    // too.
    {attempt::unexcised, "unexcised", attempt_scope::frame},
}};

enum class outcome : std::uint8_t {
    not_made, //!< there is no such trial, and no later one
    skipped,  //!< it is not worth its time
    failed,
    passed,
};

struct ending {
    attempt last = attempt::first_pass; //!< that was made
    bool passed = false;
};

//! Makes the attempts of one scope. Each is `make(kind, trial)` for the trials from zero on, until
//! one passes or is not made.
template <typename Make>
ending make_attempts(attempt_scope scope, const Make& make)
{
    ending end;
    for (const attempt_entry& entry : attempts) {
        for (int trial = 0; entry.scope == scope && !end.passed; ++trial) {
            const outcome result = make(entry.kind, trial);
            if (result == outcome::not_made) {
                break;
            }
            end = result == outcome::skipped ? end : ending{entry.kind, result == outcome::passed};
        }
    }
    return end;
}

} // namespace gr::mimo
