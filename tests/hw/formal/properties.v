// Properties of a hard-input core, stated on its ports alone. Every input is free.
// The macros give the sizes, the checks of H (row j in bits N*j and up) and the property to prove.
module properties(
  input clk, input reset_request,
  input [7:0] s_tdata, input any_tvalid, input any_tlast, input any_tready,
  input [1:0] s_tuser,  // The mode that a frame asks for, if the core has two.
  input follow  // Picks the frame to follow through the core, so the proof covers every frame.
);
  localparam N = `N, M = `M, LANES = `LANES, BEATS = (N + LANES - 1) / LANES;
  localparam [N*M-1:0] H = `H;

  function is_codeword(input [N-1:0] word);
    integer j;
    begin
      is_codeword = 1;
      for (j = 0; j < M; j = j + 1) if (^(word & H[N*j +: N])) is_codeword = 0;
    end
  endfunction

  reg started = 0;
  always @(posedge clk) started <= 1;
  wire rst = reset_request || !started;

  wire s_tvalid, s_tlast, m_tready, s_tready, m_tvalid, m_tlast;
  wire [7:0] m_tdata;
  wire [`USER_BITS-1:0] m_tuser;
  dut core(
    .clk(clk), .rst(rst),
    .s_axis_tdata(s_tdata), .s_axis_tvalid(s_tvalid), .s_axis_tready(s_tready),
    .s_axis_tlast(s_tlast),
`ifdef MODES
    .s_axis_tuser(s_tuser),
`endif
    .m_axis_tdata(m_tdata), .m_axis_tvalid(m_tvalid), .m_axis_tready(m_tready),
    .m_axis_tlast(m_tlast), .m_axis_tuser(m_tuser)
  );

  // The frames on both streams, each with the present beat on top.
  reg [1:0] beat_in = 0, beat_out = 0;
  reg [LANES*BEATS-1:0] earlier_in = 0, earlier_out = 0;
  wire [LANES*BEATS-1:0] word_in = {s_tdata[LANES-1:0], earlier_in} >> LANES;
  wire [LANES*BEATS-1:0] word_out = {m_tdata[LANES-1:0], earlier_out} >> LANES;
  wire taken = s_tvalid && s_tready, given = m_tvalid && m_tready;
  wire frame_in = taken && (s_tlast || beat_in == BEATS - 1);
  wire frame_out = given && m_tlast;
  always @(posedge clk) begin
    if (taken) {earlier_in, beat_in} <= {word_in, frame_in ? 2'd0 : beat_in + 2'd1};
    if (given) {earlier_out, beat_out} <= {word_out, frame_out ? 2'd0 : beat_out + 2'd1};
    if (rst) {beat_in, beat_out} <= 0;
  end

`ifdef UNSTALLED
  // Well-framed frames that begin PERIOD cycles apart or more, before a ready sink, never wait.
  reg [5:0] wait_left = 0;
  always @(posedge clk)
    wait_left <= rst ? 1 : taken && beat_in == 0 ? `PERIOD - 1 : wait_left - (wait_left != 0);
  assign s_tvalid = any_tvalid && (beat_in != 0 || wait_left == 0);
  assign {s_tlast, m_tready} = {beat_in == BEATS - 1, 1'b1};
  always @* if (started && s_tvalid) assert (s_tready);
`else
  assign {s_tvalid, s_tlast, m_tready} = {any_tvalid, any_tlast, any_tready};
`endif

`ifdef RESTING
  // No beat is taken from the first clock edge of a reset until a cycle after it.
  reg was_reset = 1;
  always @(posedge clk) was_reset <= rst;
  always @* if (was_reset) assert (!s_tready && !m_tvalid);
`endif

`ifdef STEADY
  // Under back-pressure the output holds still.
  wire [`USER_BITS+9:0] offer = {m_tvalid, m_tlast, m_tuser, m_tdata};
  reg [`USER_BITS+9:0] last_offer = 0;
  reg stalled = 0;
  always @(posedge clk) {last_offer, stalled} <= {offer, !rst && m_tvalid && !m_tready};
  always @* if (stalled) assert (offer == last_offer);
`endif

`ifdef CONVERGED
  // `converged` is high exactly when the word's syndrome is zero.
  always @* if (started && frame_out) assert (m_tuser[0] == is_codeword(word_out[N-1:0]));
`endif

`ifdef ONCE
  // Every frame comes out once, whole, in order, and within BOUND cycles of a ready sink.
  reg [2:0] pending = 0, ahead = 0;
  reg [6:0] waited = 0;
  reg following = 0, clean = 0, misframed = 0;
  reg [N-1:0] followed = 0;
  wire well_framed = s_tlast && beat_in == BEATS - 1;
  always @(posedge clk) begin
    pending <= pending + frame_in - frame_out;
    waited <= pending == 0 || frame_out ? 0 : waited + m_tready;
    if (following && frame_out) {following, ahead} <= {ahead != 0, ahead - 3'd1};
    if (!following && follow && frame_in) begin
      {following, ahead, followed} <= {1'b1, pending - frame_out, word_in[N-1:0]};
      {clean, misframed} <= {well_framed && is_codeword(word_in[N-1:0]), !well_framed};
    end
    if (rst) {pending, waited, following} <= 0;
  end
  always @* if (started) begin
    assert (pending <= 3 && waited < `BOUND);
    if (m_tvalid) assert (pending != 0 && m_tlast == (beat_out == BEATS - 1));
    if (following && ahead == 0 && frame_out) begin
      assert (m_tuser[1] == misframed);
`ifndef FREE_STOP  // An early stop that is free may have a codeword decoded into anything.
      if (clean) assert (word_out[N-1:0] == followed && m_tuser[`STATUS_BITS-1:0] == 1);
`endif
    end
  end

`ifdef MODES
  // A frame gets the limit of the mode that its first beat asked for, whatever other frames ask.
  // A mode that does not exist is flagged, and its frame gets no iteration.
  reg [1:0] first_user = 0, followed_mode = 0;
  wire [1:0] mode_in = beat_in == 0 ? s_tuser : first_user;
  always @(posedge clk) begin
    if (taken) first_user <= mode_in;
    if (!following && follow && frame_in) followed_mode <= mode_in;
  end
  wire [3:0] limit = followed_mode == 0 ? `LIMIT_0 : followed_mode == 1 ? `LIMIT_1 : 0;
  wire [3:0] iterations = m_tuser[`STATUS_BITS-1:2];
  always @* if (started && following && ahead == 0 && frame_out) begin
    assert (m_tuser[`STATUS_BITS] == (followed_mode > 1));
    assert (m_tuser[0] ? iterations <= limit : iterations == limit);
  end
`endif
`endif
endmodule
