// Other ports around the encoders of examples/faulty and wide_mq.sv.

// Contexts come through a channel of their own, with the MPS on top. A slice starts by handshake.
module loaded_cabac (
  input  wire       i_clk, i_arst_n,
  input  wire       ctxWrEn,
  input  wire [7:0] ctxWrAddr,
  input  wire [6:0] ctxWrData,
  input  wire       beginReq,
  output wire       beginAck,
  input  wire       binValid, binVal,
  input  wire [1:0] binMode,  // 0 bypass, 1 with a context, 2 terminate
  input  wire [7:0] binCtx,
  output wire       binStall, bsWe, drained,
  output wire [7:0] bsData
);
  wire ready;
  reg open;
  assign beginAck = !open && ready, binStall = !(open && ready);
  always @(posedge i_clk)
    if (!i_arst_n || binValid && !binStall && binMode == 2 && binVal) open <= 0;
    else if (beginReq && beginAck) open <= 1;
  cabac_encoder core (
    .clk(i_clk), .rst_n(i_arst_n), .in_valid(ctxWrEn || binValid && open), .in_ready(ready),
    .in_init(ctxWrEn), .in_bypass(!ctxWrEn && binMode == 0), .in_terminate(!ctxWrEn && binMode == 2),
    .in_ctx({1'b0, ctxWrEn ? ctxWrAddr : binCtx}),
    .in_value(ctxWrEn ? {ctxWrData[5:0], ctxWrData[6]} : {6'd0, binVal}),
    .out_valid(bsWe), .out_ready(1'b1), .out_byte(bsData), .out_last(drained)
  );
endmodule

// 19 contexts with the uniform one first, in a word with the decision. The count is one less.
module fixed_mq (
  input  wire        ck, reset, wipe, we, eos,
  input  wire [5:0]  cxd,
  output wire        dout_vld,
  output wire [1:0]  dout_num,
  output wire [31:0] dout
);
  logic [5:0] after [0:127];  // by LPS and index
  initial $readmemh("../tables/after.hex", after);
  logic [6:0] states [0:31];
  wire  [4:0] cx = cxd[5:1];
  wire  [6:0] state = states[cx];
  wire        lps = cxd[0] != state[0];
  wire        turns = lps && (state[6:1] == 0 || state[6:1] == 6 || state[6:1] == 14);
  logic       shifts;
  wire [15:0] rest = core.a - core.qe_table[state[6:1]];
  always @* if (!ck) shifts = lps || !rest[15];
  always @(posedge ck)
    if (reset || wipe)
      for (int k = 0; k < 32; k++) states[k] <= k == 0 ? 92 : k == 1 ? 6 : k == 2 ? 8 : 0;
    else if (we && !eos && shifts) states[cx] <= {after[{lps, state[6:1]}], state[0] ^ turns};

  wire put;
  wire [2:0] count;
  assign dout_vld = put && count != 0, dout_num = count - 1;
  wide_mq core (
    .clk(ck), .rst(reset), .valid(we && !eos), .flush(we && eos), .decision(cxd[0]),
    .mps(state[0]), .index({2'd0, state[6:1]}), .put(put), .done(), .count(count), .bytes(dout)
  );
endmodule
