"""Keras's LSTM on TensorFlow's fused kernel. On a CPU that is quicker than its loop, to trace and to run."""

from typing import Any


def fused_lstm(tf: Any, keras: Any) -> type:
    def reordered(weights: Any) -> Any:
        """BlockLSTMV2 takes the gates in Keras's order, but its gradients are wrong in TensorFlow 2.22."""
        input_gate, forget_gate, cell, output_gate = tf.split(weights, 4, -1)
        return tf.concat([input_gate, cell, forget_gate, output_gate], -1)

    class LSTM(keras.layers.LSTM):
        def call(self, inputs: Any, **_: Any) -> Any:
            kernel, recurrent_kernel, bias = self.weights
            series = tf.transpose(inputs[:, ::-1] if self.go_backwards else inputs, (1, 0, 2))
            state = tf.zeros((tf.shape(inputs)[0], self.units))
            no_peephole = tf.zeros(self.units)
            outputs = tf.raw_ops.BlockLSTM(
                seq_len_max=inputs.shape[1], x=series, cs_prev=state, h_prev=state,
                w=reordered(tf.concat([kernel, recurrent_kernel], 0)), b=reordered(bias),
                wci=no_peephole, wcf=no_peephole, wco=no_peephole, forget_bias=0, cell_clip=-1,
            ).h  # fmt: skip
            return tf.transpose(outputs, (1, 0, 2)) if self.return_sequences else outputs[-1]

    return LSTM
