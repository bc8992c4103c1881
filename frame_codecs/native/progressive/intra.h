/* An intra frame: two channels for the Haar pyramid of its DC planes, and then one for each AC band. */
#ifndef INTRA_H
#define INTRA_H

#include "frame_coder.h"

/* `latent` is NULL in the decoder. */
void code_intra(FrameCoder *coder, const int16_t *latent);

#endif
