//! The float functions that have no machine instruction.

macro_rules! functions {
    ($($variant:ident $name:literal $arity:literal |$x:ident, $y:pat_param| $result:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Math { $($variant),* }

        impl Math {
            pub fn named(name: &str) -> Option<Math> {
                match name { $($name => Some(Math::$variant),)* _ => None }
            }

            pub fn is_unary(self) -> bool {
                match self { $(Math::$variant => $arity == 1),* }
            }

            /// Callable from native code. A unary function ignores its second argument.
            pub fn function(self) -> extern "C" fn(f64, f64) -> f64 {
                match self {
                    $(Math::$variant => {
                        extern "C" fn function($x: f64, $y: f64) -> f64 { $result }
                        function
                    })*
                }
            }
        }
    };
}

functions! {
    Exp "exp" 1 |x, _| x.exp();
    Expm1 "expm1" 1 |x, _| x.exp_m1();
    Log "log" 1 |x, _| x.ln();
    Log10 "log10" 1 |x, _| x.log10();
    Log1p "log1p" 1 |x, _| x.ln_1p();
    Sin "sin" 1 |x, _| x.sin();
    Cos "cos" 1 |x, _| x.cos();
    Tan "tan" 1 |x, _| x.tan();
    Asin "asin" 1 |x, _| x.asin();
    Acos "acos" 1 |x, _| x.acos();
    Atan "atan" 1 |x, _| x.atan();
    Sinh "sinh" 1 |x, _| x.sinh();
    Cosh "cosh" 1 |x, _| x.cosh();
    Tanh "tanh" 1 |x, _| x.tanh();
    Asinh "asinh" 1 |x, _| libm::asinh(x);
    Acosh "acosh" 1 |x, _| libm::acosh(x);
    Atanh "atanh" 1 |x, _| libm::atanh(x);
    Cbrt "cbrt" 1 |x, _| x.cbrt();
    Exp2 "exp2" 1 |x, _| x.exp2();
    Log2 "log2" 1 |x, _| x.log2();
    Erf "erf" 1 |x, _| libm::erf(x);
    Erfc "erfc" 1 |x, _| libm::erfc(x);
    Significand "significand" 1 |x, _| libm::frexp(x).0;
    Exponent "exponent" 1 |x, _| libm::frexp(x).1.into();
    Scale "scale" 2 |x, y| libm::ldexp(x, y as i32);
    NextAfter "next_after" 2 |x, y| libm::nextafter(x, y);
    Round "round" 1 |x, _| x.round();
    Trunc "trunc" 1 |x, _| x.trunc();
    Pow "pow" 2 |x, y| x.powf(y);
    Atan2 "atan2" 2 |x, y| x.atan2(y);
    Hypot "hypot" 2 |x, y| x.hypot(y);
    Remainder "fmod" 2 |x, y| x % y;
    CopySign "copysign" 2 |x, y| if y.is_nan() { x.abs() } else { x.copysign(y) };
}
