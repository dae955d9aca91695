-- Codes MISSISSIPPI twice with U = V = 4, in a register that holds the whole codeword.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity coder is
  generic (FAULT : natural);
  port (Clk, Rst, In_Valid, In_Last : in std_logic; P, C : in std_logic_vector(3 downto 0);
        Out_Valid, Out_Last : out std_logic; Out_Byte : out std_logic_vector(7 downto 0));
end;

architecture plain of coder is
begin
  process (Clk)
    variable low : unsigned(63 downto 0);
    variable width, bits, bytes : natural := 0;
  begin
    if rising_edge(Clk) then
      Out_Valid <= 'L';
      Out_Byte <= (others => 'U');
      if bytes > 0 then
        bytes := bytes - 1;
        Out_Valid <= 'H';
        Out_Last <= '1' when bytes = 0 else '0';
        Out_Byte <= std_logic_vector(low(63 downto 56));
        low := shift_left(low, 8);
        if FAULT = 1 and bytes = 1 then Out_Byte(0) <= '1'; end if;
        if FAULT = 2 and bytes = 1 then Out_Byte(3) <= 'W'; end if;
        if bytes = 0 then low := (others => '0'); end if;
      elsif In_Valid = '1' then
        low := low + shift_left(to_unsigned(width * to_integer(unsigned(C)), 64), 56 - bits);
        width := width * to_integer(unsigned(P));
        bits := bits + 4;
        while width >= 16 loop width := width / 2; bits := bits - 1; end loop;
        if In_Last = '1' then
          bits := bits + 2;
          low := low + shift_left(to_unsigned(1, 64), 64 - bits) - 1;
          low := shift_left(shift_right(low, 64 - bits), 64 - bits);
          bytes := (bits + 7) / 8;
          width := 15;
          bits := 0;
        end if;
      end if;
      if Rst = '1' then low := (others => '0'); width := 15; end if;
    end if;
  end process;
end;

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity bench is
  generic (FAULT : natural := 0);
end;

architecture plain of bench is
  type numbers is array (natural range <>) of natural;
  constant masses : numbers := (1, 6, 6, 6, 6, 6, 6, 6, 3, 3, 6);
  constant sums : numbers := (0, 1, 7, 7, 1, 7, 7, 1, 13, 13, 1);
  signal clock, running, reset : std_logic := '1';
  signal valid, last : std_logic;
  signal mass, sum : std_logic_vector(3 downto 0);
begin
  clock <= not clock after 5 ns when running = '1';
  unit : entity work.coder generic map (FAULT) port map (clock, reset, valid, last, mass, sum);

  process
  begin
    wait until rising_edge(clock);
    reset <= '0';
    for round in 1 to 2 loop
      for k in masses'range loop
        valid <= '1';
        last <= '1' when k = masses'high else '0';
        mass <= std_logic_vector(to_unsigned(masses(k), 4));
        sum <= std_logic_vector(to_unsigned(sums(k), 4));
        wait until rising_edge(clock);
      end loop;
      valid <= '0';
      mass <= "----";
      for k in 1 to 6 loop wait until rising_edge(clock); end loop;
    end loop;
    running <= '0';
    wait;
  end process;
end;
