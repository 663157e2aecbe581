! The loss of median.c in Fortran 2008, with no C at all. The types mirror the SDK's structs. Each
! ends at the last field that it needs, and its size tells the host so.
module median_plugin
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: scbd_plugin_entry

  integer(c_int32_t), parameter :: scbd_ok = 0, scbd_abi_version = 1

  type, bind(c) :: scbd_model_info
    integer(c_int32_t) :: size, parameter_count
    type(c_ptr) :: parameter_names, lower, upper
    integer(c_int32_t) :: input_count, input_kind
  end type

  type, bind(c) :: scbd_batch
    integer(c_int32_t) :: size
    integer(c_int64_t) :: count, stride
    type(c_ptr) :: theta, inputs
  end type

  type, bind(c) :: scbd_loss
    integer(c_int32_t) :: size
    type(c_ptr) :: name, summary, options_schema, user
    type(c_funptr) :: create, describe, evaluate, destroy
  end type

  type, bind(c) :: scbd_plugin
    integer(c_int32_t) :: size, abi_version
    type(c_ptr) :: name, version, losses
  end type

  character(kind=c_char, len=15), target :: loss_name = "median-fortran"//c_null_char
  character(kind=c_char, len=6), target :: theta_name = "theta"//c_null_char
  real(c_double), target :: lower(1) = 0
  type(c_ptr), target :: names(1), losses(2) = c_null_ptr
  type(scbd_loss), target :: loss
  type(scbd_plugin), target :: plugin

contains

  integer(c_int32_t) function create(self, context, model, error) bind(c, name="")
    type(c_ptr), value :: self, context, error
    type(c_ptr), intent(out) :: model
    model = c_null_ptr
    create = scbd_ok
  end function

  subroutine destroy(model) bind(c, name="")
    type(c_ptr), value :: model
  end subroutine

  integer(c_int32_t) function describe(model, info, error) bind(c, name="")
    type(c_ptr), value :: model, error
    type(scbd_model_info), intent(inout) :: info
    info%parameter_count = 1
    info%parameter_names = c_loc(names)
    info%lower = c_loc(lower)
    info%input_count = 1
    describe = scbd_ok
  end function

  ! Many threads call it at once: `recursive` keeps its variables off static memory.
  recursive integer(c_int32_t) function evaluate(model, workspace, batch, values, error) &
    bind(c, name="")
    type(c_ptr), value :: model, workspace, error
    type(scbd_batch), intent(in) :: batch
    real(c_double), intent(out) :: values(batch%count)
    real(c_double), pointer :: theta(:), inputs(:, :)
    call c_f_pointer(batch%theta, theta, [1])
    call c_f_pointer(batch%inputs, inputs, [batch%stride, 1_c_int64_t])
    values = abs(theta(1) + log(inputs(:batch%count, 1)))
    evaluate = scbd_ok
  end function

  ! Fortran cannot put addresses in a constant, so each call writes the same ones.
  type(c_ptr) function scbd_plugin_entry(host_abi_version) bind(c)
    integer(c_int32_t), value :: host_abi_version
    names(1) = c_loc(theta_name)
    loss = scbd_loss(int(c_sizeof(loss), c_int32_t), c_loc(loss_name), c_null_ptr, c_null_ptr, &
                     c_null_ptr, c_funloc(create), c_funloc(describe), c_funloc(evaluate), &
                     c_funloc(destroy))
    losses(1) = c_loc(loss)
    plugin = scbd_plugin(int(c_sizeof(plugin), c_int32_t), scbd_abi_version, c_loc(loss_name), &
                         c_null_ptr, c_loc(losses))
    scbd_plugin_entry = c_loc(plugin)
  end function

end module
